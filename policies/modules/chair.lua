-- A chair, who starts as the creator, and for whom another acts in an absence.
--
-- The variable chair is whoever presides now. The rightful chair stays so from
-- one sitting to the next, until she passes the chair on. Anyone else only acts
-- for her, and gives way when she is back.

local duty = require "duty"

local chair = {}

local DEPUTY = 0.3 -- seconds for which the others leave an empty chair to the deputy
local RESUME = 0.5 -- seconds for those who come back with the chair to catch up too

-- An older ct has no ct.standing, and only joins sessions that keep nothing.
local standing = rawget(ct, "standing") or ct.vars

ct.vars { chair = ct.creator, acting_chair = ct.nobody }
standing { rightful_chair = ct.creator, deputy_chair = ct.nobody }

local who = { { name = "who", kind = "member" } }

-- For initiator and rule.
function chair.holder(s) return s.chair, "only the chair may do this" end

-- Every sitting opens with the creator in the chair, by right or not.
function chair.is_acting(s)
  return s.chair ~= s.rightful_chair and (s.chair == s.acting_chair or s.chair == ct.creator)
end

require("membership").chair_is_acting = chair.is_acting

-- For ct.media: the chair, unless that would put a successor on air unasked.
function chair.by_right(s) return chair.is_acting(s) and ct.nobody or s.chair end

local function seat(member) return { chair = member, rightful_chair = member, acting_chair = ct.nobody } end

local function stand_in(s, member)
  return member == s.rightful_chair and seat(member) or { chair = member, acting_chair = member }
end

-- Nobody can pass on more than they have.
local function hand_to(s, member) return chair.is_acting(s) and stand_in(s, member) or seat(member) end

local function announce(s)
  if not chair.is_acting(s) then return ct.name(s.chair) .. " is now the chair" end
  return ("%s is now the chair, acting for %s"):format(ct.name(s.chair), ct.name(s.rightful_chair))
end

local function offer_hand_over()
  ct.poll {
    label     = "Request Chair",
    help      = "Ask to chair the meeting",
    initiator = function(s, p)
      if p.initiator == s.chair then return ct.nobody, "you are the chair" end
      return ct.anyone
    end,
    rule      = chair.holder,
    query     = "{initiator} asks for the chair",
    notify    = announce,
    reject    = "{chair} keeps the chair",
    set       = function(s, p) return hand_to(s, p.initiator) end,
  }

  ct.poll {
    label     = "Pass Chair",
    help      = "Make another member the chair",
    args      = who,
    initiator = chair.holder,
    rule      = function(s, p) return p.args.who end,
    query     = "{initiator} asks you to take the chair",
    notify    = announce,
    reject    = "{who} declined the chair",
    set       = function(s, p) return hand_to(s, p.args.who) end,
  }
end

local function offer_succession(wait)
  ct.poll {
    label     = "Name Deputy",
    help      = "Choose who acts for you when you are away; name yourself for nobody",
    args      = who,
    initiator = function(s) return s.rightful_chair, "only the rightful chair may do this" end,
    notify    = "The chair's deputy is {deputy_chair}",
    set       = function(s, p) return { deputy_chair = p.args.who ~= p.initiator and p.args.who or ct.nobody } end,
  }

  ct.poll {
    label     = "Take Chair",
    help      = "Act for a chair who is not here",
    initiator = function(s)
      if ct.present(s.chair) then return ct.nobody, "the chair is here" end
      return ct.anyone
    end,
    notify    = announce,
    set       = function(s, p) return stand_in(s, p.initiator) end,
  }

  -- A creator who is merely late keeps the chair, unless someone chooses to take it.
  local creator_came = false
  local function note(s, member) creator_came = creator_came or member == ct.creator end
  ct.on("left", note)
  ct.on("lost", note)

  duty.start("Take Chair", function(s)
    return not ct.present(s.chair) and (creator_came or s.chair ~= ct.creator)
  end, function(s)
    if s.deputy_chair == ct.myself then return 0 end
    local seconds = wait(s)
    return seconds and seconds + (ct.present(s.deputy_chair) and DEPUTY or 0)
  end)
end

-- Who has a right that the record does not show: the rightful chair while another
-- acts, or a chair whom one of the policy's own polls has seated.
local function claimant(s)
  if s.chair == s.rightful_chair then return ct.nobody end
  return chair.is_acting(s) and s.rightful_chair or s.chair
end

local function offer_return()
  ct.poll {
    label     = "Resume Chair",
    hidden    = true,
    initiator = claimant,
    notify    = "{chair} has the chair, by right",
    set       = function(s, p) return seat(p.initiator) end,
  }
  duty.start("Resume Chair", function(s) return claimant(s) == ct.myself end, function(s)
    return s.chair == s.acting_chair and RESUME or 0
  end)
end

-- The optional wait(s) is how long this member leaves an empty chair to others.
function chair.offer(wait)
  offer_hand_over()
  offer_succession(wait or duty.wait)
  offer_return()
end

-- A misspelt part would be nil, and a poll with no initiator or rule is open to all.
return setmetatable(chair, { __index = function(_, name) error("there is no chair." .. name, 2) end })
