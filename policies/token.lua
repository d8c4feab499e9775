-- Whoever has the floor decides who gets it next.
--
-- There is no chair. A floor that is free, or whose holder has gone, is taken
-- by the first member to ask.

local floor = require "floor"

ct.poll {
  label  = "Request Floor",
  help   = "Ask the speaker for the floor, or take it if it is free",
  rule   = floor.holder,
  query  = "{initiator} asks to speak next",
  notify = "{speaker} has the floor",
  reject = "{speaker} is not done yet",
  set    = floor.to_initiator,
  fail   = function(s, p)
    if p.reason == "no-voter" then ct.start("Take Floor") end
  end,
}

ct.poll {
  label     = "Take Floor",
  hidden    = true,
  initiator = floor.anyone_if_free,
  notify    = "{speaker} has the floor",
  set       = floor.to_initiator,
  fail      = function(s, p)
    -- Someone else was quicker, so ask them.
    if p.reason == "superseded" then ct.start("Request Floor") end
  end,
}

floor.offer_release()
floor.offer_give(floor.holder)

ct.media(floor.only_speaker)

require("business").offer("majority")
