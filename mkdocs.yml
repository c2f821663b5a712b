site_name: cosim
site_description: Discrete-time co-simulation of demand-side energy flexibility
use_directory_urls: false  # so that the pages also open from the disk
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]
plugins: [search]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
markdown_extensions: [tables, {toc: {permalink: true, toc_depth: 3}}, pymdownx.highlight, pymdownx.superfences]
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
  palette: {primary: blue}
nav:
  - Start:
      - What it is: index.md
      - choosing.md
  - Tutorials:
      - tutorials/first-scenario.md
      - tutorials/own-prices.md
      - tutorials/own-controller.md
      - tutorials/own-component.md
      - tutorials/own-fmu.md
      - tutorials/temperature-log.md
      - tutorials/meter-data.md
      - tutorials/sweep.md
  - Running:
      - scenarios.md
      - data-files.md
      - real-data.md
      - results.md
      - metrics.md
      - sweeps.md
      - studies.md
      - failures.md
  - Systems:
      - controllers.md
      - buildings.md
      - homes.md
      - fmus.md
      - energyplus.md
      - district-heating.md
      - load-profiles.md
  - Measuring flexibility:
      - flexibility-functions.md
      - envelopes.md
      - offers.md
      - fitting-a-building.md
      - identification.md
  - Prices and markets:
      - closed-loop.md
      - price-designers.md
      - market.md
      - grid-prices.md
  - Evidence:
      - validation.md
      - reproductions.md
      - performance.md
  - Extending:
      - components.md
      - ecosystem.md
      - architecture.md
      - contributing.md
  - Look-up:
      - reference.md
      - api.md
      - glossary.md
      - bibliography.md
