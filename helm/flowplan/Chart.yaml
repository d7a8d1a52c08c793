apiVersion: v2
name: flowplan
description: A Dask cluster, and a study of formation flight that runs on it
type: application
version: 0.3.0
appVersion: "0.3.0"
# The oldest that the chart is validated against. The Job needs podFailurePolicy.
kubeVersion: ">=1.29.0-0"
