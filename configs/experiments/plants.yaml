# Plants of 400 orders with two calendars and waits, beside the hand-written dispatching rule.
# Fewer machines for the same work make more of the orders late.
sets:
  - generated:plant_400x30+due+shifts+waits
  - generated:plant_400x60+due+shifts+waits
  - generated:plant_400x30+loose_due+shifts+waits
limit: 3
methods: [greedy, auto]
options: {time_limit: 10, threads: 2}
control: greedy
