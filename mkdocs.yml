site_name: multinet
site_description: The cheapest schedule for coupled power, gas and heat networks.
use_directory_urls: false
exclude_docs: "*.py*"

theme:
  name: mkdocs
  highlightjs: false  # It would be loaded from a CDN.

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
- Home: index.md
- Tutorial: tutorial.md
- How to:
  - Make the daily plan, and re-plan: daily.md
  - Read tables, time series and workbooks: files.md
  - Convert networks from other tools: convert.md
  - Simulate: simulation.md
  - Compare with measurements, and calibrate: measurements.md
  - Read prices, and find why there is no schedule: prices.md
  - Run sweeps and studies: sweeps.md
  - Schedule long horizons: rolling.md
  - Plan for outages, reserves and switching: secure-operation.md
  - Plan what to build, and find hosting capacity: planning.md
  - Store energy in pipes and buildings: storage-in-pipes.md
  - Plan under uncertainty: uncertainty.md
  - Trade in markets: markets.md
- Reference:
  - Commands, Python and solvers: usage.md
  - The case format: case-format.md
  - Fields: fields.md
  - Devices: devices.md
  - Results and the report: results.md
- Method:
  - Equations: equations.md
  - How a schedule is found: method.md
  - Validation: validation.md
  - Performance: performance.md
  - Architecture: architecture.md
