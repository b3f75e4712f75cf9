# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - { series: 'seatledger_round_unfinished{round="stuck"}', values: 1x20 }
      - { series: 'seatledger_steps_done{round="stuck"}', values: 0 5 9x18 }
      - { series: 'seatledger_round_unfinished{round="moving"}', values: 1x20 }
      - { series: 'seatledger_steps_done{round="moving"}', values: 0+3x20 }
      - { series: 'seatledger_round_unfinished{round="sealed"}', values: 0x20 }
      - { series: 'seatledger_steps_done{round="sealed"}', values: 40x20 }
      - { series: seatledger_workers, values: 2 0 2 2 2 0x15 }
      - { series: 'seatledger_check_passed{round="sealed"}', values: 1x20 }
      - { series: 'seatledger_check_passed{round="stuck"}', values: _ _ _ _ 0x16 }
      - { series: seatledger_ledger_up, values: 1x5 0x15 }
    alert_rule_test:
      - { eval_time: 3m, alertname: RoundStalled }
      - { eval_time: 3m, alertname: NoWorkers }
      - { eval_time: 3m, alertname: CheckFailed }
      - { eval_time: 3m, alertname: SubmissionsDown }
      - eval_time: 10m
        alertname: RoundStalled
        exp_alerts:
          - exp_labels: { severity: critical, round: stuck }
            exp_annotations:
              summary: Round stuck finishes no steps. Check the workers, then resume it.
      - eval_time: 10m
        alertname: NoWorkers
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: No worker is alive, or the broker does not answer. No round can run.
      - eval_time: 10m
        alertname: CheckFailed
        exp_alerts:
          - exp_labels: { severity: critical, round: stuck }
            exp_annotations:
              summary: Round stuck failed its independent check and was not sealed.
      - eval_time: 10m
        alertname: SubmissionsDown
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: The service or its ledger does not answer. Students cannot submit.
