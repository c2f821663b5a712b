# The same district, where each MWh costs 40 EUR more, as with a network tariff.
extends: scenario.yaml
name: neighbourhood-tariff
series:
  retail: {sum: [spot, 40 EUR/MWh]}
components:
  homes: {inputs: {price: retail}}
  batteries: {inputs: {price: retail}}
  towers: {inputs: {price: retail}}
flexibility: {penalty: retail}
