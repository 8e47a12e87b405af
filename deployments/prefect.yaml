# Deployments for a process work pool. Runs start in the folder from which they were deployed, so
# copy this file beside tailcheck.toml. Then, with PREFECT_API_URL naming a running server:
#
#   prefect worker start --pool tailcheck --type process    # creates the pool; leave it running
#   prefect --no-prompt deploy --all
#   prefect deployment run tailcheck-backfill/backfill --param start=2020-01-01 --watch
name: tailcheck

deployments:
  - name: daily
    entrypoint: tailcheck.flows.daily:daily
    parameters: { config: tailcheck.toml }
    # Keep the time zone equal to [schedule] in the config, which decides a run's date.
    # A currency's rate is final after midnight in London. Friday's comes with Sunday's run.
    schedules:
      - { cron: "30 20 * * 0-5", timezone: America/New_York }
    concurrency_limit: 1
    work_pool: { name: tailcheck }

  - name: backfill
    entrypoint: tailcheck.flows.backfill:backfill
    parameters: { config: tailcheck.toml }
    concurrency_limit: 1
    work_pool: { name: tailcheck }
