-- Qiu's central controller, on three rotating channels.
--
-- The chair's ct is the controller. Unlike the report's, it has a successor.

local alx = require "alx"
local chair = require "chair"
local rotation = require "rotation"

-- The controller's answer to the request is the report's GRANT.
alx.hand_off("chair", {
  { -- GRANT ACK
    label = "Accept Grant",
    by    = "requester",
  },
  { -- INFO
    label  = "Inform",
    by     = "chair",
    notify = "{speaker} has the floor",
    set    = rotation.switch,
  },
  { -- INFO ACK: no new request is taken until everyone has switched.
    label = "Confirm Switch",
    by    = "chair",
    rule  = "unanimous",
  },
})
alx.offer()

alx.media(rotation.channels)

chair.offer()
require("business").offer(chair.holder)
