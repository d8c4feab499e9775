-- Who takes part, under which policy, and until when.

local list = require "list"

local membership = {}

local who = { { name = "who", kind = "member" } }

local function admit(s, member)
  return {
    admitted = s.admitted and list.with(s.admitted, member), -- only closed sessions have it
    removed  = s.removed and list.without(s.removed, member),
  }
end

-- The module chair replaces this.
function membership.chair_is_acting(s) return false end

-- A majority of those present, with at least so many ayes.
local function majority(least)
  return { carries = function(t) return t.yes >= least and t.yes > t.no + t.abstain + t.no_reply end }
end

-- In a closed session, a majority of all the other members, present or not. No
-- later meeting of those who were absent can then outnumber it.
local function quorum(s)
  local members = list.filter(s.admitted, function(member) return not list.find(s.removed, member) end)
  return math.floor((#members - 1) / 2) + 1
end

local function decider(rule, s, p)
  if type(rule) == "function" then return (rule(s, p)) end
  return rule or "pass-always"
end

-- The rule for what an acting chair may not decide alone. The optional least(s)
-- is the fewest ayes that make a majority.
local function grave(rule, least)
  return function(s, p)
    local usual, ayes = decider(rule, s, p), least and least(s) or 0
    if membership.chair_is_acting(s) and usual == s.chair then return majority(math.max(ayes, 2)) end
    return usual == "majority" and ayes > 1 and majority(ayes) or usual
  end
end

-- The rule decides each of these polls: "majority", say, or the chair.
function membership.offer(rule)
  -- ct starts this by itself for a member in the waiting room.
  ct.poll {
    label     = "Ask to Join",
    hidden    = true,
    guests    = true,
    initiator = function(s, p)
      if list.find(s.removed, p.initiator) then return ct.nobody, "you were removed" end
      if not s.admitted or list.find(s.admitted, p.initiator) then return ct.nobody, "you are already in" end
      return ct.anyone
    end,
    rule      = rule,
    timeout   = 120,
    query     = "{initiator} asks to join",
    notify    = "{initiator} was admitted",
    reject    = "You were not admitted",
    set       = function(s, p) return admit(s, p.initiator) end,
  }

  ct.poll {
    label     = "Admit Member",
    help      = "Let in someone who is waiting or was removed",
    args      = who,
    initiator = function(s)
      if s.admitted or #(s.removed or {}) > 0 then return ct.anyone end
      return ct.nobody, "this conference is open to all"
    end,
    rule      = function(s, p)
      if list.find(s.removed, p.args.who) then return grave(rule, quorum)(s, p) end
      return decider(rule, s, p)
    end,
    query     = "{initiator} asks to admit {who}",
    notify    = "{who} was admitted",
    reject    = "{who} was not admitted",
    set       = function(s, p) return admit(s, p.args.who) end,
  }

  ct.poll {
    label  = "Remove Member",
    help   = "Put a member out of the conference",
    args   = who,
    rule   = grave(rule, quorum),
    query  = "{initiator} asks to remove {who}",
    notify = "{who} was removed",
    reject = "{who} stays",
    set    = function(s, p) return { removed = list.with(s.removed, p.args.who) } end,
  }

  ct.poll {
    label   = "Change Policy",
    help    = "Go on under other rules",
    args    = { { name = "policy", kind = "policy" } },
    rule    = grave(rule),
    timeout = 120, -- time to read it
    query   = "{initiator} asks to change the policy",
    reject  = "The policy stays",
    set     = function(s, p) return { policy = p.args.policy } end,
  }

  ct.poll {
    label  = "End Conference",
    help   = "End it for everyone",
    rule   = grave(rule),
    query  = "{initiator} asks to end the conference",
    notify = "{initiator} ended the conference",
    reject = "The conference goes on",
    set    = { ended = true },
  }
end

return membership
