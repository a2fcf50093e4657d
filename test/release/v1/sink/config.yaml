vault:
  key_store: file
network:
  allow_private:
    - wiki.lan:8080
