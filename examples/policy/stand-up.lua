-- A stand-up: everyone speaks once, for a limited time.

local floor = require "floor"
local list = require "list"

ct.vars { done = {} }

ct.poll {
  label     = "Request Floor",
  help      = "Take your turn",
  initiator = function(s, p)
    if list.find(s.done, p.initiator) then return ct.nobody, "you have had your turn" end
    return floor.anyone_if_free(s)
  end,
  notify    = "It is {speaker}'s turn",
  set       = function(s, p)
    return { speaker = p.initiator, done = list.with(s.done, p.initiator) }
  end,
}

floor.offer_release()
floor.free_when_gone()
require("limit").offer(90)

ct.poll {
  label  = "Another Round",
  rule   = "majority",
  query  = "{initiator} asks for another round",
  notify = "Everyone may speak once more",
  set    = { done = {} },
}

ct.media(floor.only_speaker)
