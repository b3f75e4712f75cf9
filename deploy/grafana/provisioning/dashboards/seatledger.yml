apiVersion: 1
providers:
  - { name: Seatledger, type: file, options: { path: /etc/grafana/dashboards } }
