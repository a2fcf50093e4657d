listen: 127.0.0.1:9999
sources:
  - name: laptop
    tenant: default
