vault:
  key_store: file
browser:
  args: ["--host-resolver-rules=MAP * ~NOTFOUND,EXCLUDE 127.0.0.1", --disable-gpu]
