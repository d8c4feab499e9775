-- Timed interruptions: the speaker lends the floor, and it comes back by itself.

local duty = require "duty"
local floor = require "floor"
local watch = require "watch"

local interruption = {}

local LONGEST = 120 -- seconds
local GRACE = 0.5   -- for the interrupter to end it, before the speaker does

ct.vars { interrupter = ct.nobody, interruption = 0 }

function interruption.offer()
  ct.poll {
    label     = "Interrupt",
    help      = "Ask the speaker for a few seconds",
    args      = { { name = "seconds", kind = "number", min = 1, max = LONGEST } },
    initiator = function(s, p)
      if s.speaker == ct.nobody then return ct.nobody, "nobody has the floor" end
      if s.speaker == p.initiator then return ct.nobody, "you have the floor" end
      if s.interrupter ~= ct.nobody then return ct.nobody, "someone is interrupting" end
      return ct.anyone
    end,
    rule      = floor.holder,
    query     = "{initiator} asks to interrupt you for {seconds} seconds",
    notify    = "{interrupter} interrupts for {seconds} seconds",
    reject    = "{speaker} will not be interrupted",
    set       = function(s, p) return { interrupter = p.initiator, interruption = p.args.seconds } end,
  }

  ct.poll {
    label     = "End Interruption",
    help      = "Give the floor back to the speaker now",
    initiator = function(s)
      if s.interrupter == ct.nobody then return ct.nobody, "nobody is interrupting" end
      if not (ct.present(s.interrupter) and ct.present(s.speaker)) then return ct.anyone end
      return { s.interrupter, s.speaker }, "only the speaker and the interrupter may do this"
    end,
    set       = { interrupter = ct.nobody, interruption = 0 },
  }

  watch(function(s) return s.interrupter end, function(s, after)
    local function finish() ct.start("End Interruption") end
    if s.interrupter == ct.myself then
      ct.cue("granted")
      after(s.interruption, finish)
    elseif s.interrupter ~= ct.nobody and s.speaker == ct.myself then
      after(s.interruption + GRACE, finish)
    end
  end)

  duty.start("End Interruption", function(s)
    return s.interrupter ~= ct.nobody and not (ct.present(s.interrupter) and ct.present(s.speaker))
  end)
end

return interruption
