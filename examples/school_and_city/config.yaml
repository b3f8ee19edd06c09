# One case of influenza in a school and in a city, with and without vaccination.
model: closed-sir
sizes: [400, 1e5]
scenarios:
  unvaccinated: {beta: 1.8}
  vaccinated: {beta: 1.8, vaccinated: 0.35}

outbreak:
  measures: [final-size, peak]
extinction:
  sizes: [400] # how long it lasts
