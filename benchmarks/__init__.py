"""Measurements of speed and accuracy. A regular package, since an old library installs one of this name too."""
