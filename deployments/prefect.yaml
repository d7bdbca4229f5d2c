# The quarterly closing on a team's Prefect server. See README.md beside this file.
name: closebook

# Closebook is installed on the worker, so no code is fetched.
pull: []

deployments:
  - name: quarterly
    # A module path: a file path would break the package's relative imports.
    entrypoint: closebook.flows.quarterly.quarterly
    parameters:
      settings: "{{ $CLOSEBOOK_SETTINGS }}"
    work_pool:
      name: closing
      job_variables:
        env:
          OPENBLAS_NUM_THREADS: "1"
    concurrency_limit: 1
    schedules:
      # Keep the time zone equal to `timezone` under [schedule], which decides the quarter to close.
      - cron: "0 6 5 1,4,7,10 *"
        timezone: UTC
