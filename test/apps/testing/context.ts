// What the recipes of docs/testing.md take for granted.
import { batched, helpersOf, swr, swrMethod } from 'swr-memo';

const fetchUser = async (id) => ({ id, name: `user ${id}` });
const fetchUsers = (ids) => Promise.all(ids.map(fetchUser));

class Users {
  @swrMethod()
  async get(id) {
    return fetchUser(id);
  }
}

const made = { getUser: swr(fetchUser), users: new Users() };
Object.assign(globalThis, { batched, helpersOf, swr, fetchUser, fetchUsers, Users, ...made });
