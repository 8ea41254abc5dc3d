site_name: mmoim
site_description: Every distinct design that reaches the best trade-offs
site_dir: build/site
use_directory_urls: false # so that the site also opens from disk
hooks: [docs/site_pages.py]
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            separate_signature: true
            docstring_options: { warnings: false }
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, toc]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - tutorial.md
  - Guides:
      - pareto-sets.md
      - one-objective.md
      - fits.md
      - programs.md
      - costly.md
      - noisy.md
      - orders.md
      - choosing.md
      - studies.md
      - running.md
      - integrations.md
      - examples.md
      - gallery.md
  - Methods:
      - mmoim-plus.md
      - lanes.md
      - mmoim.md
      - algorithms.md
      - records.md
      - records-one-objective.md
      - reproducing-the-paper.md
      - performance.md
  - Reference:
      - problems.md
      - results.md
      - api.md
      - reference.md
      - benchmarks.md
      - formats.md
      - upgrading.md
      - architecture.md
