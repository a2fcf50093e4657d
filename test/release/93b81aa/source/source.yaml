sinks:
  - name: server
    tenant: default
    url: http://127.0.0.1:9999
