vault:
  key_store: file
