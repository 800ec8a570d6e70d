# Learned parts at equal time, on plants with calendars. Without sweeps, only the starts differ.
sets: ["generated:plant_200x24+due+shifts+waits", "generated:plant_400x60+due+shifts+waits"]
limit: 15
methods: [tabu, auto]
options: {time_limit: 5, threads: 2}
control: tabu
