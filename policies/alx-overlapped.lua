-- Qiu's three rotating channels, so that none has to be cleared first.

local alx = require "alx"
local rotation = require "rotation"

-- The speaker's answer to the request is the report's ACK.
alx.hand_off("speaker", {
  { -- SWITCH
    label  = "Switch",
    by     = "requester",
    notify = "{speaker} has the floor",
    set    = rotation.switch,
  },
  { -- SWITCH ACK: no new request is taken until everyone has switched.
    label = "Confirm Switch",
    by    = "requester",
    rule  = "unanimous",
  },
})
alx.offer()

alx.media(rotation.channels)

require("business").offer("majority")
