-- Qiu's two fixed channels, each cleared before it changes hands.

local alx = require "alx"

local CURRENT, PREVIOUS = 1, 2

-- The speaker's answer to the request is the report's REL.
alx.hand_off("speaker", {
  { -- REL ACK: the previous speaker stops sending.
    label    = "Clear Channel",
    by       = "previous",
    needless = function(s, p) return s.previous == ct.nobody or s.previous == p.initiator end,
    set      = function() return { previous = ct.nobody } end,
  },
  { -- REQ ACK: the speaker moves to that channel.
    label = "Yield Channel",
    by    = "speaker",
    set   = function(s) return { previous = s.speaker, speaker = ct.nobody } end,
  },
  { -- ANN: the requester starts on the channel that is now clear.
    label  = "Announce",
    by     = "requester",
    notify = "{speaker} has the floor",
    set    = function(s) return { speaker = s.requester } end,
  },
})
alx.offer()

alx.media(function() return CURRENT, PREVIOUS end)

require("business").offer("majority")
