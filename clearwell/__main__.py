from clearwell.cli.main import main

raise SystemExit(main())
