-- Forgets the sources that are not configured, and that no daemon has used since `unusedSince`. Answers with their
-- names.
--- @include daemons
--- @include errands
--- @include source-keys
local unusedSince, configured = tonumber(ARGV[2]), cjson.decode(ARGV[3])

local kept, forgotten = {}, {}
for _, source in ipairs(configured) do kept[source] = true end
for _, source in ipairs(call('HKEYS', leases)) do
  if not kept[source] and not isAlive(call('HGET', leases, source)) then
    local taken, synced = unpack(call('HMGET', health, 'taken:' .. source, 'synced:' .. source))
    if math.max(tonumber(taken or 0), tonumber(synced or 0)) < unusedSince then
      call('DEL', positionKey(source), actionsKey(account, source))
      call('HDEL', health, 'taken:' .. source, 'synced:' .. source, 'error:' .. source, 'warning:' .. source, 'looked:' .. source)
      call('HDEL', leases, source)
      forgotten[#forgotten + 1] = source
    end
  end
end
return forgotten
