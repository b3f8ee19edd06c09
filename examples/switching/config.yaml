# How long does measles keep to one cycle?
model: sir-seasonal
sizes: [4e6, 6e6, 8e6]
scenarios:
  biennial: {b: 0.1} # outbreaks move from the even years to the odd
  triennial: {beta: 0.92, b: 0.15} # an annual cycle and a triennial one

switching:
  method: splitting
  events: 3e10 # for each scenario and size
