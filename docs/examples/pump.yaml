# A pump controller, as its data sheet describes it. pump.py is the real thing.
cmc:
  transitions:
    off:
      wait: off
      start: {priming: 0.9, off: 0.1}
    priming:
      wait: {running: 0.7, priming: 0.3}
      stop: off
    running:
      wait: {running: 0.9, hot: 0.1}
      boost: hot
      stop: off
    hot:
      wait: {running: 0.5, hot: 0.5}
      stop: off
      boost: seized  # there is no way back from here
    seized:
      wait: seized
      start: seized
  goal: hot
horizon: 400
compare: [greedy, random, lookahead]
rollout: {enabled: false}  # it takes half a minute, and adds next to nothing here
