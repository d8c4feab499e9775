-- The floor goes round a ring, and each member speaks or passes.
--
-- The ring is the members in the order of their ids, without those on hold. So
-- a member who joins or leaves moves nobody else. A token that is lost with its
-- holder starts again at the next member.

local duty = require "duty"
local floor = require "floor"
local list = require "list"

-- The token is at its last holder, even while nobody has the floor.
ct.vars { token = ct.nobody, turn = 0 }

local function in_ring(member) return ct.present(member) and not ct.personal(member, "away") end

-- The ring, starting after the token.
local function upcoming(s)
  local ahead, behind = {}, {}
  for _, member in ipairs(list.filter(ct.members(), in_ring)) do
    table.insert(member > s.token and ahead or behind, member)
  end
  for _, member in ipairs(behind) do table.insert(ahead, member) end
  return ahead
end

local function to_next(s)
  local member = upcoming(s)[1]
  return member and { who = member }
end

ct.action {
  label = "Request Floor",
  help  = "Find out when your turn comes",
  run   = function(s)
    local place = list.find(upcoming(s), ct.myself)
    if s.speaker == ct.myself then
      ct.say("It is your turn")
    elseif place then
      ct.say(place == 1 and "You are next" or ("You are number %d in line"):format(place))
    end
  end,
}

ct.action {
  label     = "Release Floor",
  help      = "Pass the token on",
  initiator = floor.holder,
  run       = function(s) ct.start("Pass Token", to_next(s)) end,
}

-- Members learn of a newcomer at different times, so who is next is the
-- initiator's word, and only the right to pass is checked.
ct.poll {
  label     = "Pass Token",
  hidden    = true,
  args      = { { name = "who", kind = "member" } },
  initiator = function(s, p)
    return (p.initiator == s.speaker or not in_ring(s.speaker)) and ct.anyone or ct.nobody
  end,
  notify    = "It is {speaker}'s turn",
  set       = function(s, p) return { speaker = p.args.who, token = p.args.who, turn = s.turn + 1 } end,
}

duty.start("Pass Token", function(s) return not in_ring(s.speaker) and to_next(s) end, function(s)
  local place = list.find(upcoming(s), ct.myself)
  return place and duty.wait_at(place)
end)

require("limit").offer(60, function(s) return s.speaker .. s.turn end)

ct.media(floor.only_speaker)

require("business").offer("majority")
