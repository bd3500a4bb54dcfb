# For a Prometheus in the namespace "monitoring" that may list pods in "bufferplan".
rule_files: [alerts.yml]
scrape_configs:
  - job_name: bufferplan
    scrape_interval: 15s
    kubernetes_sd_configs:
      - role: pod
        namespaces: {names: [bufferplan]}
    relabel_configs:
      - source_labels: [__meta_kubernetes_pod_label_app_kubernetes_io_name, __meta_kubernetes_pod_container_port_name]
        regex: bufferplan;metrics
        action: keep
      - source_labels: [__meta_kubernetes_pod_label_app_kubernetes_io_component]
        target_label: job
        replacement: bufferplan-$1
      - source_labels: [__meta_kubernetes_pod_name]
        target_label: instance
