apiVersion: v2
name: bufferplan
description: Where a production line's buffer slots should go, by fast simulation
type: application
version: 1.0.0
appVersion: 1.0.0
kubeVersion: ">=1.23.0-0"
