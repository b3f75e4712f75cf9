groups:
  - name: seatledger
    rules:
      - alert: RoundStalled
        expr: seatledger_round_unfinished == 1 and changes(seatledger_steps_done[3m]) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Round {{ $labels.round }} finishes no steps. Check the workers, then resume it."
      - alert: NoWorkers
        expr: seatledger_workers == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: No worker is alive, or the broker does not answer. No round can run.
      - alert: CheckFailed
        expr: seatledger_check_passed == 0
        labels: { severity: critical }
        annotations:
          summary: "Round {{ $labels.round }} failed its independent check and was not sealed."
      - alert: SubmissionsDown
        expr: seatledger_ledger_up == 0 or up{job="seatledger"} == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: The service or its ledger does not answer. Students cannot submit.
