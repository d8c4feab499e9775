---@meta
-- The API of ct's policies, for the Lua language server. ct never loads this file.

---@alias ct.Member string A member's id, or ct.nobody
---@alias ct.Group ct.Member|ct.Member[] Also ct.anyone
---@alias ct.Value string|number|boolean|table
---@alias ct.Text string|fun(s: ct.Record, p: ct.Poll): string? # In a string, {name} is an argument, a variable or initiator

---The shared variables. Read-only.
---@class ct.Record
---@field creator ct.Member
---@field title string
---@field audio string Such as "pcmu" or "gsm 4"
---@field video string
---@field policy string The hash of the policy in force
---@field admitted? ct.Member[] Only in a closed session
---@field removed? ct.Member[]
---@field ended? boolean
---@field [string] any

---@class ct.Tally
---@field yes integer
---@field no integer
---@field abstain integer
---@field no_reply integer

---@class ct.Poll
---@field label string
---@field initiator ct.Member
---@field args table<string, any>
---@field tally ct.Tally All zero in initiator and rule
---@field reason? "rejected"|"timeout"|"not-allowed"|"no-voter"|"superseded"|"withdrawn"|"policy-error"

---@class (exact) ct.Arg
---@field name string
---@field kind? "text"|"member"|"number"|"choice"|"policy"
---@field prompt? string
---@field optional? boolean
---@field choices? string[]
---@field min? number
---@field max? number

---@class (exact) ct.CustomRule
---@field voters? ct.Group Everyone by default
---@field carries fun(tally: ct.Tally): boolean

---@alias ct.Rule "pass-always"|"majority"|"unanimous"|ct.Member|ct.Member[]|ct.CustomRule

---@class (exact) ct.Item
---@field label string
---@field help? string
---@field hidden? boolean Kept off the menu
---@field args? ct.Arg[]
---@field initiator? ct.Group|fun(s: ct.Record, p: ct.Poll): ct.Group, string? # Who may start it, and why others may not

---@class (exact) ct.ActionFields: ct.Item
---@field run fun(s: ct.Record, p: ct.Poll) # Runs at the initiator only

---@class (exact) ct.PollFields: ct.Item
---@field rule? ct.Rule|fun(s: ct.Record, p: ct.Poll): ct.Rule
---@field set? table<string, ct.Value>|fun(s: ct.Record, p: ct.Poll): table<string, ct.Value>?
---@field query? ct.Text For the voters
---@field notify? ct.Text For everyone, if it passes
---@field reject? ct.Text For the initiator, if it is voted down
---@field defeat? ct.Text For everyone, if it is voted down
---@field pass? fun(s: ct.Record, p: ct.Poll) # Runs at every member, on the new record
---@field fail? fun(s: ct.Record, p: ct.Poll) # Runs at the initiator
---@field vote? fun(s: ct.Record, p: ct.Poll): ("yes"|"no"|"abstain"|boolean)? # Answers for the user; nil asks
---@field timeout? number Seconds; 30 by default
---@field ballot? boolean The initiator votes too, and answers can be changed
---@field guests? boolean Members who wait to be admitted may start it

---@class (exact) ct.Media
---@field talk? ct.Group Whom this listener hears, and itself if it may send
---@field send? integer A channel from 0 to 15
---@field listen? integer|integer[]

---@alias ct.Event "ready"|"change"|"joined"|"left"|"lost"|"absent"|"personal"|"formats"|"text"|"speech"|"silence"|"request_floor"|"release_floor"|"pressure"

---@class ct
---@field anyone string
---@field nobody ct.Member
---@field creator ct.Member
---@field myself ct.Member Not in initiator, rule or set
ct = {}

---Declares shared variables, with their first values.
---@param vars table<string, ct.Value>
function ct.vars(vars) end

---Declares shared variables that also outlive a sitting.
---@param vars table<string, ct.Value>
function ct.standing(vars) end

---Declares a parameter for --set, and returns its value.
---@generic T: string|number|boolean
---@param name string
---@param default T
---@param help? string
---@return T
function ct.param(name, default, help) end

---Declares a way to change the record.
---@param fields ct.PollFields
function ct.poll(fields) end

---Declares a menu item that changes nothing shared.
---@param fields ct.ActionFields
function ct.action(fields) end

---Says whom each listener hears.
---@param fn fun(s: ct.Record, me: ct.Member): ct.Media
function ct.media(fn) end

---Registers a hook.
---@param event ct.Event
---@param fn fun(s: ct.Record, member: ct.Member, ...: string)
function ct.on(event, fn) end

---Whether a member takes part: admitted, and not gone.
---@param member ct.Member
---@return boolean
function ct.present(member) end

---Those present, in the order of their ids.
---@return ct.Member[]
function ct.members() end

---One of a member's own variables.
---@param member ct.Member
---@param name string
---@return ct.Value?
function ct.personal(member, name) end

---Those who have this personal variable, in the order in which they set it.
---@param name string
---@return ct.Member[]
function ct.queue(name) end

---Starts a poll or an action, once the running code has returned.
---@param label string
---@param args? table<string, ct.Value>
function ct.start(label, args) end

---Sets one of this member's own variables; nil or false clears it.
---@param name string
---@param value? ct.Value
function ct.set_personal(name, value) end

---Calls fn later.
---@param seconds number
---@param fn fun(s: ct.Record)
---@return fun() cancel
function ct.after(seconds, fn) end

---Shows text to this member's user.
---@param text string
function ct.say(text) end

---Sends text to a member, or to ct.anyone.
---@param to ct.Member
---@param text string
---@return boolean sent
---@return string? why_not
function ct.send(to, text) end

---Plays a tone to this member's user.
---@param name "granted"|"ending"|"lost"
function ct.cue(name) end

---Sends a message to this member's media tools.
---@param verb string
---@param ... string|number
function ct.confbus(verb, ...) end

---What people call a member.
---@param member ct.Member
---@return string
function ct.name(member) end

---The audio formats that a member can use or, with no argument, that all can.
---@param member? ct.Member
---@return { send: table<string, boolean>, receive: table<string, boolean> }?
function ct.formats(member) end

---Seconds on this member's own clock.
---@return number
function ct.now() end
