-- A queue of raised hands, in one order on every screen.
--
-- A hand is a personal variable, so any number can go up at once with no vote.

local floor = require "floor"
local list = require "list"
local watch = require "watch"

local hands = {}

function hands.raise(note) ct.set_personal("hand", note or true) end

function hands.lower() ct.set_personal("hand", nil) end

function hands.is_up(member) return ct.personal(member, "hand") ~= nil end

-- Those who wait, in order, without the speaker and those on hold.
function hands.queue(s)
  return list.filter(ct.queue("hand"), function(member)
    return member ~= s.speaker and not ct.personal(member, "away")
  end)
end

-- The options are raised(s), which is called when this member joins the queue,
-- and keep, the seconds for which a new speaker's hand stays up.
function hands.offer(options)
  options = options or {}

  ct.action {
    label     = "Request Floor",
    help      = "Join the queue",
    initiator = floor.anyone_else,
    run       = function(s)
      if hands.is_up(ct.myself) then return end
      hands.raise()
      if options.raised then options.raised(s) end
    end,
  }

  ct.action {
    label     = "Withdraw Request",
    help      = "Leave the queue",
    initiator = function(s, p)
      return hands.is_up(p.initiator) and ct.anyone or ct.nobody, "you are not in the queue"
    end,
    run       = hands.lower,
  }

  ct.on("release_floor", function(s)
    if s.speaker ~= ct.myself and hands.is_up(ct.myself) then
      hands.lower()
    else
      ct.start("Release Floor")
    end
  end)

  -- While the hand is kept, a floor that goes straight to another was overruled.
  local had_floor = false
  watch(floor.holder, function(s, after)
    if had_floor and s.speaker == ct.nobody then hands.lower() end
    had_floor = s.speaker == ct.myself
    if had_floor then after(options.keep or 0, hands.lower) end
  end)
end

return hands
