version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, nilerr, revive, unconvert, unparam]
  settings:
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: error-strings
        - name: context-as-argument
        - name: unreachable-code
    errcheck:
      # Messages to a terminal, and writes to hashes and buffers whose Flush reports any failure.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln, (hash.Hash).Write]
formatters:
  enable: [gofmt]
