# For `make docs`, which first gathers the pages in build/manual.
site_name: lqdeconv
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false # So that it can be read from the disk.

nav:
  - Overview: README.md
  - Examples: examples/README.md
  - Guide:
      - Python: docs/python.md
      - Command line: docs/command-line.md
      - Methods: docs/methods.md
      - Making a PSF: docs/psfs.md
      - Blind deblurring: docs/blind.md
      - Microscopy: docs/microscopy.md
      - Astronomy: docs/astronomy.md
      - Large data: docs/large-data.md
  - API reference:
      - lqdeconv: api/lqdeconv.md
      - lqdeconv.psf: api/lqdeconv.psf.md
      - lqdeconv.reference: api/lqdeconv.reference.md
  - Background:
      - Performance: docs/performance.md
      - Papers: docs/papers.md
      - Bibliography: docs/bibliography.md
      - Architecture: docs/architecture.md
  - Contributing: CONTRIBUTING.md
  - Changelog: CHANGELOG.md

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      # Anchors as on GitHub, where the same pages are read.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            filters: ["!^_", "^__call__$"]
