format: jb-book
root: book/welcome
parts:
  - caption: Primer
    chapters:
      - file: book/primer/production
      - file: book/primer/posterior
      - file: book/primer/importance
      - file: book/primer/mcmc
      - file: book/primer/decisions
      - file: book/explore
  - caption: Five assessments
    chapters:
      - file: chapters/sensitivity-2002
      - file: chapters/lcs-2006
      - file: chapters/blacknose-bycatch
      - file: chapters/smoothhound
      - file: chapters/small-coastal
        sections:
          - file: chapters/small-coastal-replication
      - file: book/compared
  - caption: Your own stock
    chapters:
      - file: book/your-stock
      - file: book/stock-file
      - file: book/other-tools
  - caption: For reviewers
    chapters:
      - file: book/ledger
      - file: book/errata
      - file: book/data
      - file: book/calibration
      - file: book/speed
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/glossary
      - file: book/reference
      - file: book/architecture
      - file: book/bibliography
