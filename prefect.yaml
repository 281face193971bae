# Deployments for a process worker that has Notchwork installed. See docs/operations.md.
#
#   export NOTCHWORK_DATA=/absolute/path/to/data NOTCHWORK_OUT=/absolute/path/to/out
#   prefect deploy --all

name: notchwork

# The code is installed, so a run has nothing to fetch.
pull: []

definitions:
  pool: &pool
    name: notchwork
  folders: &folders
    data: "{{ $NOTCHWORK_DATA }}"
    out: "{{ $NOTCHWORK_OUT }}"

deployments:
  - name: weekday-refresh
    description: Pulls the sources, then runs, at 06:00 UTC on weekdays.
    entrypoint: notchwork.flows.prefect_flows.refresh
    parameters: *folders
    schedules:
      - cron: "0 6 * * 1-5"
        timezone: UTC
    work_pool: *pool

  - name: on-demand
    description: Runs the data as it is.
    entrypoint: notchwork.flows.prefect_flows.run
    parameters: *folders
    work_pool: *pool

  - name: quality-check
    description: Validates the data, and fails if a run would be refused.
    entrypoint: notchwork.flows.prefect_flows.check
    parameters:
      data: "{{ $NOTCHWORK_DATA }}"
    work_pool: *pool
