-- Removes a token of the API, and answers whether it was there.
local function removeApiToken(id)
  local stored = call('HGET', prefix .. 'api-tokens', id)
  call('ZREM', prefix .. 'expiry:api-tokens', id)
  if not stored then return false end
  local account = cjson.decode(stored).account
  if account then call('SREM', prefix .. scoped(account, 'api-tokens:own'), id) end
  return call('HDEL', prefix .. 'api-tokens', id) == 1
end
