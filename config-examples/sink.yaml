# Written by `cookieferry pair --as sink`.
listen: 100.101.102.103:9999 # 0.0.0.0:9999 for every interface
sources:
  - name: laptop
    tenant: default # the only tenant that this source can write to
