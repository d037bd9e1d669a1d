site_name: svarid
site_description: Structural VARs, with exact identification before any data
use_directory_urls: false  # so that the site also opens from a folder
strict: true
exclude_docs: "*.py*"
hooks: [docs/gather_source.py]
validation: { omitted_files: warn, unrecognized_links: warn, anchors: warn }
theme: { name: readthedocs, highlightjs: false }
extra_css: [site.css]
markdown_extensions:
  - toc: { slugify: !!python/name:markdown.extensions.toc.slugify_unicode }
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            show_source: false
            show_bases: false
            show_signature: false
            show_root_heading: true
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
nav:
  - index.md
  - Tutorial: [tutorial.md, explorer.md]
  - How to:
      - schemes.md
      - restrictions.md
      - long-run.md
      - instruments.md
      - regimes.md
      - signs.md
      - reduced-form.md
      - data.md
      - data-formats.md
      - series.md
      - responses.md
      - functions.md
      - bootstrap.md
      - draws.md
      - forecasts.md
      - histories.md
      - toolkit.md
      - reports.md
      - saving.md
      - translating.md
  - Explanations: [identification.md, global.md, bands.md, methods.md, errata.md, performance.md, architecture.md]
  - Reference: [model-file.md, api.md, docstrings.md, notation.md]
