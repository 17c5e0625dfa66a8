# Deploys Clearwell's flows to a work pool; see docs/production.md. Workers need Clearwell installed.
name: clearwell
pull: []

definitions:
  pool: &pool
    name: clearwell
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        GX_ANALYTICS_ENABLED: "false"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"
        PREFECT_RUNNER_AUTO_INSTALL_DEPENDENCIES: "false"
  # The project's full path: a worker's runs start in a temporary folder.
  parameters: &parameters
    project: "{{ $CLEARWELL_PROJECT }}"

deployments:
  - name: clearwell
    entrypoint: clearwell.flows.pipeline.nightly
    parameters: *parameters
    work_pool: *pool
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
  - name: clearwell
    entrypoint: clearwell.flows.pipeline.ingest
    parameters: *parameters
    work_pool: *pool
  - name: clearwell
    entrypoint: clearwell.flows.pipeline.retrain
    parameters: *parameters
    work_pool: *pool
    schedules:
      - cron: "0 4 * * 0"
        timezone: UTC
    triggers:
      - expect: [clearwell.training-data.arrived]
        match:
          prefect.resource.id: clearwell.project.*
  - name: clearwell
    entrypoint: clearwell.flows.pipeline.rescore
    parameters: *parameters
    work_pool: *pool
