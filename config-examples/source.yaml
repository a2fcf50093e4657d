# Written by `cookieferry pair --as source`.
sinks:
  - name: server
    url: http://100.101.102.103:9999
    tenant: default # whose sessions this sink gets
  - name: build-box
    url: http://127.0.0.1:19999 # an SSH tunnel
    sites: [wiki.example.com, github.com] # leave the key out for every site; an empty list allows none
    users: [work]
