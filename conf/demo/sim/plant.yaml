# How the demonstration's values move. Only frontal-sim reads this file; see frontal-sim(1).
# Each value is in its channel's unit. Time runs fast: a real furnace would take hours.
signals:
  # The heating goes between 45 and 85 %. Each zone follows it with its own lag.
  furnace.heating: {level: 65, swing: 20, cycle: 50s, shape: square, noise: 0.2}
  furnace.top: {follow: furnace.heating, gain: 4.2, level: 560, lag: 9s, start: 760, noise: 0.5}
  furnace.middle: {follow: furnace.heating, gain: 4, level: 555, lag: 12s, start: 750, noise: 0.4}
  furnace.bottom: {follow: furnace.heating, gain: 3.6, level: 550, lag: 16s, start: 730, noise: 0.4}
  furnace.charge: {follow: furnace.middle, lag: 40s, start: 640, noise: 0.1}
  furnace.shell: {follow: furnace.middle, gain: 0.05, level: 22, lag: 30s, noise: 0.1}

  # Each purge drives the oxygen down, and it creeps back in between.
  furnace.purge: {level: 0.5, swing: 0.5, cycle: 36s, shape: square}
  furnace.oxygen: {follow: furnace.purge, gain: -30, level: 38, lag: 7s, start: 30, noise: 0.3}
  furnace.door: 1
  furnace.recipe: ANNEAL-4

  cooling.supply: {level: 18, swing: 0.8, cycle: 70s, noise: 0.02}
  cooling.return: {follow: furnace.middle, gain: 0.03, level: 7, lag: 8s, noise: 0.03}
  cooling.flow: {level: 42, swing: 1.5, cycle: 23s, noise: 0.2}
  cooling.pressure: {follow: cooling.flow, gain: -0.08, level: 6.6, noise: 0.01}
  cooling.pump: 1

  # The voltage sags a little under load. The counter gains 39 kWh an hour.
  mains.power: {follow: furnace.heating, gain: 0.6, noise: 0.15}
  mains.current: {follow: mains.power, gain: 1.47, noise: 0.2}
  mains.voltage: {follow: mains.power, gain: -0.12, level: 404, noise: 0.3}
  mains.frequency: {level: 50, swing: 0.03, cycle: 45s, noise: 0.004}
  mains.energy: {level: 184230, rate: 0.0108}

  rig.force: {level: 12, swing: 8, cycle: 15s, noise: 0.03}
  rig.stretch: {follow: rig.force, gain: 0.055, lag: 400ms, noise: 0.001}
  rig.strain: {follow: rig.force, gain: 95, noise: 4}
  rig.excitation: {level: 5, noise: 0.002}

  # The reactor's power swings, and at each peak the top of the capsule crosses its threshold.
  # The simulator applies each law backwards, so these too are in the channels' units.
  reactor: {level: 1, swing: 0.15, cycle: 60s}
  capsule.i1: {follow: reactor, gain: 9e-7, noise: 2e-9}
  capsule.i2: {follow: reactor, gain: 8.5e-7, noise: 2e-9}
  capsule.t1: {follow: reactor, gain: 290, level: 35, lag: 3s, noise: 0.3}
  capsule.t2: {follow: reactor, gain: 270, level: 35, lag: 3s, noise: 0.3}
  capsule.t3: {follow: reactor, gain: 230, level: 35, lag: 3s, noise: 0.3}
  capsule.outlet: {follow: reactor, gain: 15, level: 18, lag: 5s, noise: 0.02}
  capsule.flow: {level: 11.5, noise: 0.1}
  capsule.junction: {level: 24, swing: 0.5, cycle: 3min}
  capsule.pressure: {follow: capsule.t2, gain: 0.015, level: 6, noise: 0.01}
  capsule.sweep: {level: 8, noise: 0.05}
  capsule.dose: {follow: reactor, gain: 2.4, lag: 6s, noise: 0.02}
  capsule.growth: {follow: capsule.t2, gain: 0.45, noise: 0.1}
