-- Who takes part, under which policy, and until when.

local list = require "list"

local membership = {}

local LASTS = true -- for grave

local who = { { name = "who", kind = "member" } }

-- An older ct has no ct.standing, and only joins sessions that keep nothing.
local standing = rawget(ct, "standing") or ct.vars

-- Those whom an acting chair or a few members let in. They take part like the
-- rest, but have no vote on grave matters, so that nobody can admit a majority.
standing { provisional = {} }

-- The module chair replaces this.
function membership.chair_is_acting(s) return false end

-- The members of a closed session who vote on grave matters, present or not.
local function full_members(s)
  return list.filter(s.admitted, function(member)
    return not list.find(s.removed, member) and not list.find(s.provisional, member)
  end)
end

-- Half of them. No later meeting of those who were absent can outnumber that.
local function quorum(s) return math.ceil(#full_members(s) / 2) end

local function decider(rule, s, p)
  if type(rule) == "function" then return (rule(s, p)) end
  return rule or "pass-always"
end

local function by_acting_chair(s, usual) return membership.chair_is_acting(s) and usual == s.chair end

-- A majority of those present, with at least so many ayes.
local function majority(least)
  return { carries = function(t) return t.yes >= least and t.yes > t.no + t.abstain + t.no_reply end }
end

local function majority_of(voters, least)
  return { voters = voters, carries = function(t) return t.yes >= least and t.yes > t.no + t.abstain end }
end

-- The rule for what an acting chair may not decide alone. What lasts beyond the
-- sitting also needs a quorum.
local function grave(rule, lasts)
  return function(s, p)
    local usual = decider(rule, s, p)
    local acting = by_acting_chair(s, usual)
    if not acting and usual ~= "majority" then return usual end
    local least = math.max(lasts and quorum(s) or 0, acting and 2 or 0)
    if lasts and #s.provisional > 0 then return majority_of(full_members(s), least) end
    return least > 1 and majority(least) or usual
  end
end

-- Why a grave poll has failed, if that is not plain from the votes.
local function for_want_of_ayes(text, lasts)
  return function(s, p)
    local least = math.max(lasts and quorum(s) or 0, membership.chair_is_acting(s) and 2 or 0)
    local said = text:format(p.args.who and ct.name(p.args.who))
    if p.tally.no > 0 or p.tally.yes >= least then return said end
    return ("%s: that needs at least %d ayes"):format(said, least)
  end
end

local function is_known(s, member) return list.find(s.removed, member) or list.find(s.provisional, member) end

-- in_full says that the poll was decided as a grave one.
local function admit(rule, s, p, member, in_full)
  local changes = { removed = s.removed and list.without(s.removed, member) }
  if not s.admitted or list.find(s.admitted, member) and not in_full then return changes end
  local usual = decider(rule, s, p)
  local by_few = by_acting_chair(s, usual) or usual == "majority" and p.tally.yes - #s.provisional < quorum(s)
  changes.admitted = list.with(s.admitted, member)
  if by_few and not in_full then
    changes.provisional = list.with(s.provisional, member)
  elseif list.find(s.provisional, member) then
    changes.provisional = list.without(s.provisional, member)
  end
  return changes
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
    set       = function(s, p) return admit(rule, s, p, p.initiator) end,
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
      if is_known(s, p.args.who) then return grave(rule, LASTS)(s, p) end
      return decider(rule, s, p)
    end,
    query     = "{initiator} asks to admit {who}",
    notify    = "{who} was admitted",
    reject    = "{who} was not admitted",
    set       = function(s, p) return admit(rule, s, p, p.args.who, is_known(s, p.args.who)) end,
  }

  ct.poll {
    label  = "Remove Member",
    help   = "Put a member out of the conference",
    args   = who,
    rule   = grave(rule, LASTS),
    query  = "{initiator} asks to remove {who}",
    notify = "{who} was removed",
    reject = for_want_of_ayes("%s stays", LASTS),
    set    = function(s, p) return { removed = list.with(s.removed, p.args.who) } end,
  }

  ct.poll {
    label   = "Change Policy",
    help    = "Go on under other rules",
    args    = { { name = "policy", kind = "policy" } },
    rule    = grave(rule, LASTS),
    timeout = 120, -- time to read it
    query   = "{initiator} asks to change the policy",
    reject  = for_want_of_ayes("The policy stays", LASTS),
    set     = function(s, p) return { policy = p.args.policy } end,
  }

  ct.poll {
    label  = "End Conference",
    help   = "End it for everyone",
    rule   = grave(rule),
    query  = "{initiator} asks to end the conference",
    notify = "{initiator} ended the conference",
    reject = for_want_of_ayes("The conference goes on"),
    set    = { ended = true },
  }
end

return membership
