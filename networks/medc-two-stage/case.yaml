# medc-hybrid as a plan that can be carried out: units are switched before the weather is known.
format: 1
name: medc-two-stage
description: medc-hybrid with one commitment of the units for all scenarios.

# Everything else is as in this case: an example's name, or a path from this file.
extends: medc-hybrid

uncertainty:
  first_stage: [commitment]  # also market, storage, shifting, or a device's name
