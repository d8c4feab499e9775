-- A floor with one speaker: the variable, and the parts that polls about it share.

local duty = require "duty"

local floor = {}

ct.vars { speaker = ct.nobody }

-- For initiator and rule.

function floor.holder(s) return s.speaker, "you do not have the floor" end

function floor.is_free(s) return not ct.present(s.speaker) end

function floor.anyone_if_free(s)
  if floor.is_free(s) then return ct.anyone end
  return ct.nobody, "someone has the floor"
end

function floor.anyone_else(s, p)
  if p.initiator == s.speaker then return ct.nobody, "you have the floor" end
  return ct.anyone
end

-- For set.

function floor.to_initiator(s, p) return { speaker = p.initiator } end

function floor.to_who(s, p) return { speaker = p.args.who } end

floor.to_nobody = { speaker = ct.nobody }

-- For ct.media.

function floor.only_speaker(s) return { talk = { s.speaker } } end

-- For pass code and timers.

function floor.warn(seconds)
  ct.say(("You have %g seconds left"):format(seconds))
  ct.cue("ending")
end

-- Whole polls.

function floor.offer_release()
  ct.poll {
    label     = "Release Floor",
    help      = "Stop speaking",
    initiator = floor.holder,
    set       = floor.to_nobody,
  }
end

function floor.offer_give(initiator)
  ct.poll {
    label     = "Give Floor",
    help      = "Hand the floor to a member",
    args      = { { name = "who", kind = "member" } },
    initiator = initiator,
    notify    = "{speaker} has the floor",
    set       = floor.to_who,
  }
end

function floor.offer_revoke(initiator)
  ct.poll {
    label     = "Revoke Floor",
    help      = "Take the floor from the speaker",
    initiator = initiator,
    notify    = "{initiator} revoked the floor",
    set       = floor.to_nobody,
  }
end

-- Frees the floor of a speaker who has left, crashed or been removed.
function floor.free_when_gone()
  local function abandoned(s) return s.speaker ~= ct.nobody and floor.is_free(s) end

  ct.poll {
    label     = "Free Floor",
    hidden    = true,
    initiator = function(s) return abandoned(s) and ct.anyone or ct.nobody end,
    notify    = "The speaker has gone, and the floor is free",
    set       = floor.to_nobody,
  }
  duty.start("Free Floor", abandoned)
end

-- Gives up the floor when its holder puts the conference on hold.
function floor.release_on_hold()
  duty.start("Release Floor", function(s)
    return s.speaker == ct.myself and ct.personal(ct.myself, "away") ~= nil
  end, duty.at_once)
end

-- A misspelt part would be nil, and a poll with no initiator or rule is open to all.
return setmetatable(floor, { __index = function(_, name) error("there is no floor." .. name, 2) end })
