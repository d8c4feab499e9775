-- Motions: a question in free text, put to a formal vote of all members.
--
-- Votes are not secret: each is signed and sent to everyone. The proposer votes
-- like the others, a member's last answer counts, and whoever has not answered
-- in time abstains.

local motions = {}

local majorities = {
  ["simple"]     = function(tally) return tally.yes > tally.no end,
  ["two-thirds"] = function(tally) return tally.yes > 0 and tally.yes >= 2 * tally.no end,
}

local function majority(p) return p.args.majority or "simple" end

function motions.offer()
  local quorum = ct.param("quorum", 0, "members who must answer a motion, abstentions included")
  local time = ct.param("voting_time", 60, "seconds for which a motion is open")

  local function quorate(tally) return tally.yes + tally.no + tally.abstain >= quorum end

  local function result(p, verdict)
    local tally = p.tally
    return ('The motion "%s" %s: %d aye, %d nay, %d abstaining'):format(
      p.args.text, verdict, tally.yes, tally.no, tally.abstain + tally.no_reply)
  end

  ct.poll {
    label   = "Propose Motion",
    help    = "Put a question to an open vote",
    args    = {
      { name = "text", prompt = "Motion" },
      { name = "majority", kind = "choice", choices = { "simple", "two-thirds" }, optional = true },
    },
    ballot  = true,
    timeout = time,
    rule    = function(s, p)
      local enough = majorities[majority(p)]
      return { voters = ct.anyone, carries = function(tally) return quorate(tally) and enough(tally) end }
    end,
    query   = function(s, p)
      return ("%s moves: %s (%s majority; votes are not secret)"):format(ct.name(p.initiator), p.args.text, majority(p))
    end,
    notify  = function(s, p) return result(p, "is carried") end,
    defeat  = function(s, p) return result(p, quorate(p.tally) and "is lost" or "had no quorum") end,
  }
end

return motions
