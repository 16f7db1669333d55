import { getLabel } from '../../prices';

export const dynamic = 'force-dynamic';

export default async function Page() {
  return <p>{await getLabel()}</p>;
}
