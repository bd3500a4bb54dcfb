# For deploy/compose.yaml. DNS finds every replica of a service.
global:
  scrape_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: bufferplan-evaluator
    dns_sd_configs:
      - {names: [evaluator], type: A, port: 9051}
  - job_name: bufferplan-optimizer
    dns_sd_configs:
      - {names: [optimizer], type: A, port: 9052}
